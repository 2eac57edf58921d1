"""The dashboard's entry script: ``streamlit run app.py``."""

from ssvd.ui import explore, shell

shell.show("explore", explore.render)
