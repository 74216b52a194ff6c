<qgis version="3.28.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="paletted" band="1" opacity="1" alphaBand="-1">
      <colorPalette>
        <paletteEntry value="1" color="#d55e00" alpha="255" label="Hematite" />
        <paletteEntry value="2" color="#ddcc33" alpha="255" label="Goethite" />
      </colorPalette>
    </rasterrenderer>
  </pipe>
</qgis>