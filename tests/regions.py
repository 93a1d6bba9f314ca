"""Small maps for tests."""


def square_regions(names, per_row=3):
    """GeoJSON of unit squares, row by row, with the properties "number" and "name"."""
    features = []
    for number, name in enumerate(names):
        y, x = divmod(number, per_row)
        ring = [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1], [x, y]]
        features.append(
            {
                "type": "Feature",
                "properties": {"number": 100 + number, "name": name},
                "geometry": {"type": "Polygon", "coordinates": [ring]},
            }
        )
    return {"type": "FeatureCollection", "features": features}
