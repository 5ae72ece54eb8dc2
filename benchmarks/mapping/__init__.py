"""The default engine beside other mappers, on generated stream graphs and meshes."""
