<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-envi-header">
    <comment>ENVI header</comment>
    <sub-class-of type="text/plain"/>
    <icon name="hsu"/>
    <glob pattern="*.hdr"/>
    <!-- Radiance pictures are also called .hdr, so the content decides. -->
    <magic priority="60">
      <match type="string" offset="0:4" value="ENVI"/>
    </magic>
  </mime-type>
</mime-info>
