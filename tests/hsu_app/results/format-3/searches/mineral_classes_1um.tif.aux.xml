<PAMDataset>
  <PAMRasterBand band="1">
    <CategoryNames>
      <Category />
      <Category>Hematite</Category>
      <Category>Goethite</Category>
    </CategoryNames>
  </PAMRasterBand>
</PAMDataset>