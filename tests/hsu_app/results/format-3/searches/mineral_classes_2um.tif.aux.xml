<PAMDataset>
  <PAMRasterBand band="1">
    <CategoryNames>
      <Category />
      <Category>Kaolinite</Category>
      <Category>Muscovite</Category>
      <Category>Alunite</Category>
      <Category>Calcite</Category>
    </CategoryNames>
  </PAMRasterBand>
</PAMDataset>