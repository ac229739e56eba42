"""What the service needs of Redis's access control. docs/operations.md gives it as one rule."""

NEWS_CHANNEL = "entrepot:news"

_KEY = "entrepot:key"
# Each command with arguments of the right number, since Redis judges whole calls.
_WITH_ARGUMENTS = {
    (): "PING TIME",
    (_KEY,): "DEL EXISTS GET HGETALL HLEN LLEN LPOP PERSIST SCARD STRLEN UNLINK ZCARD",
    (_KEY, "0"): (
        "APPEND BRPOP HDEL HEXISTS HGET HMGET LPOS LPUSH PEXPIRE RPUSH SADD SET SISMEMBER SREM "
        "SSCAN XDEL ZREM ZSCORE"
    ),
    (_KEY, "0", "0"): (
        "GETRANGE HINCRBY HINCRBYFLOAT HSET HSETNX LRANGE LREM XRANGE XREVRANGE XTRIM ZADD ZRANGE"
    ),
    (_KEY, "*", "field", "value"): "XADD",
    (NEWS_CHANNEL,): "SUBSCRIBE",
    (NEWS_CHANNEL, "news"): "PUBLISH",
}

NEEDS = sorted(
    (command, *arguments)
    for arguments, commands in _WITH_ARGUMENTS.items()
    for command in commands.split()
)


def explain(denied: list[str]) -> str:
    """Say what a user lacks who is denied these commands."""
    needs = []
    if {"PUBLISH", "SUBSCRIBE"} & set(denied):
        needs.append(f"the channel (&{NEWS_CHANNEL})")
    if set(denied) - {"PUBLISH", "SUBSCRIBE"}:
        needs.append("the keys (~entrepot:*)")
    return (
        f"Redis denies the service's user {', '.join(denied)}. Its ACL must allow "
        f"{'this command' if len(denied) == 1 else 'these commands'} and {' and '.join(needs)}."
    )
