"""Constricting tubes: each kind gives the filter its rows and the certifier its proof."""
