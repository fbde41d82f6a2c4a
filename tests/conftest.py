import importlib
import pkgutil

from hypothesis import HealthCheck, settings

import simval

# Hypothesis tries the constants of the modules that are loaded. Loading all of them first keeps
# its examples the same whichever tests ran before.
for module in pkgutil.walk_packages(simval.__path__, "simval."):
    if module.name != "simval.__main__":
        importlib.import_module(module.name)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
