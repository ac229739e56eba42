"""The whole service on one machine, as processes that end with the one that started them."""

from entrepot.embedded.redis_server import RedisServer
from entrepot.embedded.stack import Stack
from entrepot.embedded.supervisor import StackError

__all__ = ["RedisServer", "Stack", "StackError"]
