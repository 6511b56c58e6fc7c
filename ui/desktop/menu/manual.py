"""Shows the manual's Markdown pages in a window of QGIS, which needs neither a network nor a browser."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QSize, Qt, QUrl
from qgis.PyQt.QtGui import (
    QDesktopServices,
    QImage,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextFrameFormat,
    QTextTable,
)
from qgis.PyQt.QtWidgets import QDialog, QHBoxLayout, QLineEdit, QListWidget, QTextBrowser, QVBoxLayout

ROOT = Path(__file__).resolve().parents[3]
PICTURE_WIDTH = 760


def pages() -> list[Path]:
    """Lists the start page, and then the others in the order in which it links to them."""
    start = ROOT / "docs" / "README.md"
    listed = start.read_text(encoding="utf-8")
    named = [start.parent / name for name in re.findall(r"\]\(([\w/-]+\.md)\)", listed)]
    files = [start, *named, *sorted(ROOT.glob("docs/**/*.md")), ROOT / "README.md"]
    return [file for file in dict.fromkeys(files) if file.exists()]


def _title(page: Path) -> str:
    """Gives a page's heading. The section tells a method from the recipe and the figures of the same name."""
    heading = page.read_text(encoding="utf-8").splitlines()[0].lstrip("# ")
    section = page.parent.name
    return f"{section.capitalize()} › {heading}" if section in ("methods", "evidence") else heading


def anchor(heading: str) -> str:
    """Names a heading as code hosts do in a link."""
    return re.sub(r"[^\w -]", "", heading.strip().lower()).replace(" ", "-")


class Manual(QDialog):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.setWindowTitle(self.tr("Soil Monitor Manual"))
        self.resize(QSize(1120, 760).boundedTo(parent.screen().availableSize() * 0.92))
        self._pages = pages()
        self.contents = QListWidget()
        self.search = QLineEdit()
        self.text = QTextBrowser()
        self.contents.addItems([_title(page) for page in self._pages])
        self.contents.setWordWrap(True)
        self.contents.setAlternatingRowColors(True)  # With spacing instead, Qt cuts short some titles that wrap.
        self.contents.currentRowChanged.connect(self._show)
        self.search.setPlaceholderText(self.tr("Find in this page"))
        self.search.returnPressed.connect(self._find)
        self.text.setOpenLinks(False)
        self.text.anchorClicked.connect(self.follow)
        layout = QHBoxLayout(self)
        side = QVBoxLayout()
        for widget in (self.contents, self.search):
            widget.setFixedWidth(260)
            side.addWidget(widget)
        layout.addLayout(side)
        layout.addWidget(self.text)
        self.contents.setCurrentRow(0)

    def follow(self, link: QUrl) -> None:
        if not link.isRelative():
            QDesktopServices.openUrl(link)
            return
        page = self._pages[self.contents.currentRow()]
        target = (page.parent / link.path()).resolve() if link.path() else page
        if target not in self._pages:
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(target)))
            return
        self._go_to(target, link.fragment())

    def show_algorithm(self, title: str) -> None:
        """Shows an algorithm's entry in the reference."""
        self._go_to(ROOT / "docs" / "algorithms.md", anchor(title))

    def _go_to(self, page: Path, heading: str) -> None:
        self.contents.setCurrentRow(self._pages.index(page))
        for block in _blocks(self.text.document()):
            if block.blockFormat().headingLevel() and anchor(block.text()) == heading:
                self.text.moveCursor(QTextCursor.MoveOperation.End)  # So that the heading ends up at the top.
                self.text.setTextCursor(QTextCursor(block))
                return

    def _show(self, row: int) -> None:
        page = self._pages[row]
        document = QTextDocument(self.text)
        markdown = page.read_text(encoding="utf-8")
        document.setDefaultFont(self.text.font())
        document.setMarkdown(markdown)
        for name in re.findall(r"!\[[^]]*\]\(([^)]+)\)", markdown):
            document.addResource(
                QTextDocument.ResourceType.ImageResource, QUrl(name), self._picture(page.parent / name)
            )
        _typeset(document)
        self.text.setDocument(document)

    def _picture(self, file: Path) -> QImage:
        picture = QImage(str(file))
        ratio = self.devicePixelRatioF()
        width = min(picture.width(), PICTURE_WIDTH)
        picture = picture.scaledToWidth(round(width * ratio), Qt.TransformationMode.SmoothTransformation)
        picture.setDevicePixelRatio(ratio)
        return picture

    def _find(self) -> None:
        if not self.text.find(self.search.text()):
            self.text.moveCursor(QTextCursor.MoveOperation.Start)
            self.text.find(self.search.text())


def _blocks(document: QTextDocument) -> Iterator[QTextBlock]:
    return (document.findBlockByNumber(number) for number in range(document.blockCount()))


def _typeset(document: QTextDocument) -> None:
    """Spaces the headings, code and tables. Qt's own Markdown is cramped, and style sheets don't reach it."""
    document.setDocumentMargin(20)
    for block in _blocks(document):
        look = block.blockFormat()
        cursor = QTextCursor(block)
        if look.headingLevel():
            look.setTopMargin(22)
            look.setBottomMargin(8)
        elif look.hasProperty(QTextFormat.Property.BlockCodeLanguage):
            look.setTopMargin(0)
            look.setBottomMargin(0)
            look.setLeftMargin(20)
        cursor.setBlockFormat(look)
    for table in document.rootFrame().childFrames():
        if isinstance(table, QTextTable):
            look = table.format()
            look.setBorderCollapse(True)
            look.setBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
            look.setBorderBrush(Qt.GlobalColor.lightGray)
            look.setCellPadding(4)
            look.setCellSpacing(0)
            look.setTopMargin(6)
            look.setBottomMargin(10)
            table.setFormat(look)
