"""A process for as long as it runs one program."""

from typing import NamedTuple


class ProcessImage(NamedTuple):
    pid: int
    program: str
    birth: str = ""  # tells it from an earlier one with the same pid and program
    is_fork: bool = False  # it has its modules from its parent
    inner_pids: tuple[int, ...] = ()  # in the namespaces that it lives in

    @property
    def key(self) -> tuple[int, str, str]:
        return self.pid, self.program, self.birth
