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


def _on_fire(treaty):
    return f"""\
[[line]]
name = "fire"
count = {{ family = "binomial", trials = 3, probability = 0.4 }}
size = {{ family = "discrete", values = [1, 4, 9], probabilities = [0.5, 0.25, 0.25] }}
sum_insured = 10
loading = 0.1

[[treaty]]
name = "cover"
{treaty}
"""


# Between them they have every kind of line and treaty, and each is solved in milliseconds.
SMALL_MODELS = {
    "quota share": _on_fire('type = "quota_share"\nshare = 0.5\naggregate_limit = 6'),
    "surplus": _on_fire('type = "surplus"\nretention = 5\ncapacity = 5\nlines = ["fire"]'),
    "reinstatements": _on_fire(
        'type = "excess_of_loss"\nattachment = 2\nlimit = 3\naggregate_deductible = 1\n'
        "reinstatements = [1.0]\nloading = 0.2"
    ),
    "programme": _on_fire(
        'type = "excess_of_loss"\nattachment = 4\npriority = 1\n\n[[treaty]]\nname = "stop"\n'
        'type = "stop_loss"\nattachment = 5\nlimit = 4\npriority = 2'
    ),
    "factors": """\
[factors]
weather = { family = "discrete", values = [0.5, 1.5], probabilities = [0.5, 0.5] }
prices = { family = "discrete", values = [1, 2], probabilities = [0.75, 0.25] }

[[line]]
name = "homes"
count = { family = "poisson", mean = 2 }
size = { family = "fixed", value = 2 }
count_factor = "weather"
size_factor = "prices"
""",
    "parameter risk": """\
[[line]]
name = "motor"
policies = 3
parameter_risk = "homogeneous"
count = { family = "poisson", mean = { family = "gamma", shape = 2, rate = 4 } }
size = { family = "exponential", mean = 10 }
""",
    "individual": """\
[[line]]
name = "lives"
terms = { deductible = 1, coinsurance = 0.5 }
portfolio = [
    { policies = 2, claim_probability = 0.1, amount = 5, terms = { limit = 3 } },
    { claim_probability = 0.3, size = { family = "fixed", value = 3 } },
]

[[line]]
name = "others"
policies = 4
claim_probability = 0.2
amount = 2
""",
    "columns": """\
[[line]]
name = "lives"
portfolio = { claim_probability = [0.1, 0.2], amount = [3, 4], deductible = 1 }

[[line]]
name = "wind"
events = { rate = [0.1, 0.5], loss = [7, 2] }

[grid]
span = 1
discretization = "rounding"
""",
    "files": """\
[[line]]
name = "lives"
portfolio = { file = "data/claims.csv", claim_probability = "Rate", amount = "Loss" }

[[line]]
name = "wind"
events = { file = "data/claims.csv", rate = "Rate", loss = "Loss", decimal = "." }
""",
}

RATED_LOSSES = "Place,Rate,Loss\nOdense,0.25,12\nNyborg,0.5,3\nAssens,0.125,90\n"
