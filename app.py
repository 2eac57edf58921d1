"""The dashboard's entry script: ``streamlit run app.py``."""

from ssvd.ui import shell
from ssvd.ui.views import explore

shell.show("explore", explore.render)
