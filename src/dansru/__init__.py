"""An SRU search server for danMARC2, MARC 21 and UNIMARC catalogues."""
