"""Gives an algorithm the plugin's own dialog, where Processing has the one that it builds on."""

from __future__ import annotations

from typing import Any

from qgis import utils


def dialog_for(algorithm: Any, parent: Any) -> Any:
    """Returns None where Processing should open its usual dialog."""
    if utils.iface is None:
        return None
    try:
        from ...ui.desktop.dialogs.dialog import Dialog
    except ImportError:  # QGIS 4.2 has replaced that dialog.
        return None
    return Dialog(algorithm, parent)
