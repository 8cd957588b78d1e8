"""The generated parts of a Markdown page."""

import re


def replace_block(page: str, name: str, content: str) -> str:
    """Replaces what stands between `<!-- begin NAME -->` and `<!-- end NAME -->`."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    block = re.compile(f"{re.escape(begin)}.*?{re.escape(end)}", re.DOTALL)
    page, count = block.subn(lambda _: f"{begin}\n\n{content}\n\n{end}", page)
    if count != 1:
        raise ValueError(f"the page must hold `{begin}` and `{end}` once, not {count} times")
    return page
