"""Lines that take their events from one file, which the model does not make happen together."""

from simval.model import Model


def shared_event_cautions(model: Model) -> list[str]:
    """A sentence for each event file that several lines read, under whatever path."""
    with_events = [line.name for line in model.lines if line.events is not None]
    files: dict[str, tuple[str, set[str]]] = {}
    for source in model.sources:
        files.setdefault(source.sha256, (source.path, set()))[1].update(source.event_lines)
    cautions = []
    for path, readers in files.values():
        names = [repr(name) for name in with_events if name in readers]
        if len(names) > 1:
            cautions.append(
                f"The lines {', '.join(names[:-1])} and {names[-1]} read the same event file, "
                f"{path}, and are taken as independent. If one event can strike several of them, "
                "the tail of their total is understated: give one line each event's summed loss."
            )
    return cautions
