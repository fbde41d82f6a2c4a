"""What pooling does to one line, with known, heterogeneous and homogeneous parameters."""

from simval.validation.study.result import Study
from simval.validation.study.run import study

__all__ = ["Study", "study"]
