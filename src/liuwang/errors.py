"""The failures that a user can cure."""

from os import PathLike


class StudyError(Exception):
    """Shown as one message, without a traceback."""


class InputError(StudyError):
    """A raw file is missing, damaged or not what its name says."""

    def __init__(self, path: str | PathLike[str], cause: str, cure: str) -> None:
        super().__init__(path, cause, cure)
        self.path, self.cause, self.cure = path, cause, cure

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}. {self.cure}."


class ConfigError(StudyError):
    """A config key is unknown, or its value cannot work."""

    def __init__(self, key: str, cause: str, cure: str) -> None:
        super().__init__(key, cause, cure)
        self.key, self.cause, self.cure = key, cause, cure

    def __str__(self) -> str:
        return f"config key `{self.key}`: {self.cause}. {self.cure}."
