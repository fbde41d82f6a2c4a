"""simval solve"""

from typing import Annotated

import typer

from simval.cli.consoles import console
from simval.cli.options import ModelFile, Views, whole_number
from simval.cli.progress import progress


def solve(
    model: ModelFile,
    views: Views = None,
    method: Annotated[str | None, typer.Option(metavar="NAME", help="The exact method.")] = None,
    span: Annotated[
        float | None, typer.Option(metavar="AMOUNT", help="Solve the lattice model of this span.")
    ] = None,
    points: Annotated[
        int | None, typer.Option(metavar="N", parser=whole_number, help="Points on a grid.")
    ] = None,
    discretization: Annotated[
        str | None, typer.Option(metavar="NAME", help="How claims are moved to the lattice.")
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The relative error to aim for.")
    ] = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Show how each view would be solved, and stop.")
    ] = False,
) -> None:
    """Show the exact figures alone, unchecked.

    Options override the model's [grid].
    """
    from simval import exact
    from simval.files import load
    from simval.files.contents import in_file
    from simval.reporting.terminal import show_plans, show_side
    from simval.validation.run import views_alike
    from simval.validation.scope import chosen_views
    from simval.validation.steps import announced

    loaded = load(model)
    given = {
        "method": method,
        "span": span,
        "points": points,
        "discretization": discretization,
        "tolerance": tolerance,
    }
    with in_file(model):
        grid, chosen = exact.overridden(loaded.grid, given), chosen_views(loaded, views or None)
        if explain:
            show_plans(console(), exact.Solvers(loaded, grid), chosen)
            return
        with progress(loaded) as update:
            solution = exact.Solution(loaded, grid, chosen)
            for names in announced("Solving", views_alike(solution), update.step):
                # Solved here, so that the progress shows meanwhile.
                _ = solution[names[0]], exact.solvers_of(solution)[names[0]].moments
        show_side(console(), solution)
