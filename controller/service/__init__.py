"""The second process: it joins the scan's link to history and the web."""
