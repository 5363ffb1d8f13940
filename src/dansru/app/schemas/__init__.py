"""In which XML forms can a record be sent?"""
