"""Opens, formats, searches and updates CDS/ISIS databases."""

from ._database import Database, Report
from ._errors import IsisError, Status
from ._format import Format, Script
from ._interrupt import Interrupter
from ._library import version
from ._record import Record
from ._search import History, Hits, Posting, Term, Terms, quote

__all__ = [
    "Database",
    "Format",
    "History",
    "Hits",
    "Interrupter",
    "IsisError",
    "Posting",
    "Record",
    "Report",
    "Script",
    "Status",
    "Term",
    "Terms",
    "quote",
    "version",
]
__version__ = version()
