"""satpy's `nwcd_exim` reader, which makes one scene of the files of one slot and lead."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from satpy.readers.core.yaml_reader import FileYAMLReader

_Item = tuple[str, dict[str, Any]]  # a file, and the parts of its name


class LeadReader(FileYAMLReader):
    """Each file holds another field. satpy's own reader would join them as strips of one image."""

    def _new_filehandler_instances(
        self, filetype_info: dict[str, Any], filename_items: Iterable[_Item], fh_kwargs: Any = None
    ) -> Iterator[Any]:
        chosen = _of_one_lead(list(filename_items), (fh_kwargs or {}).get("lead"))
        handlers = list(super()._new_filehandler_instances(filetype_info, chosen, fh_kwargs))
        files_with = Counter(name for handler in handlers for name in handler.names)
        for handler in handlers:
            handler.set_apart({name for name, count in files_with.items() if count > 1})
            yield handler

    def _get_file_handlers(self, dsid: Any) -> list[Any] | None:
        handlers = super()._get_file_handlers(dsid) or ()
        return [handler for handler in handlers if dsid["name"] in handler.names] or None


def _of_one_lead(items: list[_Item], lead: int | None) -> list[_Item]:
    """Choose one file for each field. Ensembles are left out."""
    items = [(path, parts) for path, parts in items if not parts["field"].startswith("ENS-")]
    if lead is None:
        chosen = [(path, parts) for path, parts in items if "lead" in parts] or items
    else:
        chosen = [(path, parts) for path, parts in items if parts.get("lead", lead) == lead]
    if items and not chosen:
        raise ValueError(f"none of the files has lead {lead}; the first is {items[0][0]}")
    kinds = {
        (parts["reference_time"], parts["region"].rpartition("-")[0], parts.get("lead", lead)): path
        for path, parts in chosen
    }
    if len(kinds) > 1:
        first, second, *_ = kinds.values()
        raise ValueError(
            f"{first} and {second} differ in slot, region or lead; give the files of one slot"
            ' and region, and choose a lead with reader_kwargs={"lead": minutes}'
        )
    return list({parts["field"]: (path, parts) for path, parts in chosen}.values())
