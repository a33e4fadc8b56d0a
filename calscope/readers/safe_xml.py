"""XML from outside, parsed with entities and the network off."""

from typing import Any

from lxml import etree

from calscope.errors import CalscopeError


def parse_xml(content: bytes) -> Any:
    """Return the root element. A file with a DOCTYPE is refused: it could define entities."""
    parser = etree.XMLParser(
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        root = etree.fromstring(content, parser)
    except etree.XMLSyntaxError as error:
        problem = error.msg.partition(", line")[0][:80]
        raise CalscopeError(
            f"this is not valid XML ({problem})", "Get the file again.", f"line {error.lineno}"
        ) from None
    if root.getroottree().docinfo.doctype:
        raise CalscopeError("the XML declares a document type", "Ask for a file without a DOCTYPE.")
    return root
