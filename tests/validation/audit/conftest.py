from importlib import import_module

import pytest


@pytest.fixture
def _without_bounds(monkeypatch):
    """Second methods and proven bounds take half of an audit, and never look at outside data."""
    for module in map(import_module, ("simval.validation.run", "simval.validation.audit.table")):
        monkeypatch.setattr(module, "method_checks", lambda *_: [])
        monkeypatch.setattr(module, "key_figures", lambda *_: ())
