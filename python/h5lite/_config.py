"""Settings for the whole process."""

from dataclasses import dataclass


@dataclass
class Config:
    """Only `track_order` can be changed: it is the default for new files, groups and datasets."""

    track_order: bool = False

    @property
    def mpi(self) -> bool:
        return False

    ros3 = direct_vfd = mpi

    @property
    def has_native_complex(self) -> bool:
        return True

    @property
    def complex_names(self) -> tuple[str, str]:
        return ("r", "i")

    @property
    def bool_names(self) -> tuple[bytes, bytes]:
        return (b"FALSE", b"TRUE")


CONFIG = Config()


def get_config() -> Config:
    """The settings for the whole process."""
    return CONFIG
