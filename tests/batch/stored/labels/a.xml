<?xml version="1.0" encoding="utf-8"?>
<annotations>
  <version>1.1</version>
  <meta>
    <task>
      <name>a.mp4</name>
      <size>3</size>
      <mode>interpolation</mode>
      <overlap>0</overlap>
      <start_frame>0</start_frame>
      <stop_frame>2</stop_frame>
      <labels>
        <label><name>cat</name><type>rectangle</type><attributes/></label>
      </labels>
      <original_size><width>240</width><height>180</height></original_size>
      <source>a.mp4</source>
    </task>
  </meta>
  <track id="0" label="cat" source="semi-auto">
    <box frame="0" keyframe="1" outside="0" occluded="0" xtl="28.000" ytl="56.000" xbr="92.000" ybr="104.000" rotation="0.000" z_order="0"/>
    <box frame="1" keyframe="1" outside="0" occluded="0" xtl="32.001" ytl="56.984" xbr="95.995" ybr="105.008" rotation="359.994" z_order="0"/>
  </track>
</annotations>
