<robot name="hook">
  <link name="hook">
    <collision>
      <geometry><box size="0.45 0.02 0.025"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.215 0.06 0"/>
      <geometry><box size="0.02 0.1 0.025"/></geometry>
    </collision>
  </link>
</robot>
