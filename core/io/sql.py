"""Names in SQL statements. They may be a user's, and stay names."""

from __future__ import annotations

from collections.abc import Iterable


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def sql(template: str, **names: str | Iterable[str]) -> str:
    """A statement with table and column names filled in, quoted. Values go in as parameters."""
    return template.format(
        **{
            key: ", ".join(map(quoted, [name] if isinstance(name, str) else name))
            for key, name in names.items()
        }
    )
