"""Clients of a Redis that is only this process's memory."""

from typing import Any

import fakeredis

# fakeredis takes no flags in a script's first line, has no users, and does not turn an error reply
# that is thrown into the script's answer.
_WRAPPER = """
local redis = setmetatable({acl_check_cmd = function() return true end}, {__index = redis})
local is_done, answer = pcall(function() %s end)
if is_done or type(answer) == 'table' then return answer end
error(answer)
"""


class _Client(fakeredis.FakeRedis):
    def register_script(self, script: Any) -> Any:
        return super().register_script(_adapted(script))


class _AsyncClient(fakeredis.FakeAsyncRedis):
    def register_script(self, script: Any) -> Any:
        return super().register_script(_adapted(script))


def connect() -> tuple[fakeredis.FakeRedis, fakeredis.FakeAsyncRedis]:
    """A client for threads and one for the event loop, of one new and empty store."""
    server = fakeredis.FakeServer()
    return _Client(server=server, protocol=2), _AsyncClient(server=server, protocol=2)


def _adapted(script: str) -> str:
    return _WRAPPER % script.partition("\n")[2]
