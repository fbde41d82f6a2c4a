"""A model file that uses every table, and its claims."""

MODEL = """\
format = 1
title = "Brand på Fyn"

[[line]]
name = "fire"
count = { family = "poisson", mean = 10 }
size = { family = "empirical", file = "data/claims.csv", column = "Loss" }

[[line]]
name = "storm"
policies = 3
count = { family = "negative_binomial", r = 2, beta = 0.5 }
size = { family = "gamma", shape = 2, scale = 100, shift = 50 }
terms = { inflation = 0.05, deductible = 60, franchise = true, limit = 1e3 }

[[treaty]]
name = "xl"
type = "excess_of_loss"
attachment = 200
limit = 500

[grid]
method = "fft"
span = 0.5

[simulation]
years = 1000
seed = 123456789012345678901

[checks]
levels = [0.9, 0.99]

[[expect]]
view = "net"
quantity = "quantile"
at = 0.995
value = 1234
tolerance = 5
"""

CLAIMS = "Place,Loss\nOdense,120.5\nNyborg,30\nAssens,900\n"


def written(folder, model=MODEL, claims=CLAIMS):
    """The path of the model file."""
    (folder / "data").mkdir(exist_ok=True)
    for name, content in (("model.toml", model), ("data/claims.csv", claims)):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / "model.toml"
