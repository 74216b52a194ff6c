<qgis version="3.28.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="paletted" band="1" opacity="1" alphaBand="-1">
      <colorPalette>
        <paletteEntry value="1" color="#0072b2" alpha="255" label="Kaolinite" />
        <paletteEntry value="2" color="#cc79a7" alpha="255" label="Muscovite" />
        <paletteEntry value="3" color="#e69f00" alpha="255" label="Alunite" />
        <paletteEntry value="4" color="#44aa99" alpha="255" label="Calcite" />
      </colorPalette>
    </rasterrenderer>
  </pipe>
</qgis>