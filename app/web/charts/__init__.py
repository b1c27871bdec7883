"""The geometry of each chart; `templates/parts/charts.html` writes it as SVG.

Positions are percentages of the plot, so a chart fills any width while its text keeps its size.
"""
