"""The static status page: one file, with its style and script within, beside its pictures."""

from nwcd.daemon.page.document import render_page as render_page
from nwcd.daemon.page.document import write_page as write_page
