"""How is SRU 1.1 and 1.2 asked and answered?"""
