<?xml version="1.0" encoding="UTF-8"?>

<!-- A side street meets an avenue of two lanes each way. Built with netconvert 1.28. -->

<net version="1.20" junctionCornerDetail="5" limitTurnSpeed="5.50">

    <location netOffset="0.00,0.00" convBoundary="-90.00,-70.00,90.00,0.00" origBoundary="-90.00,-70.00,90.00,0.00" projParameter="!"/>

    <edge id=":middle_0" function="internal">
        <lane id=":middle_0_0" index="0" speed="13.89" length="14.40" shape="7.20,4.80 -7.20,4.80"/>
        <lane id=":middle_0_1" index="1" speed="13.89" length="14.40" shape="7.20,1.60 -7.20,1.60"/>
    </edge>
    <edge id=":middle_2" function="internal">
        <lane id=":middle_2_0" index="0" speed="8.67" length="3.71" shape="7.20,1.60 3.56,0.89"/>
    </edge>
    <edge id=":middle_8" function="internal">
        <lane id=":middle_8_0" index="0" speed="8.67" length="13.14" shape="3.56,0.89 3.35,0.85 0.60,-1.40 -1.05,-5.15 -1.60,-10.40"/>
    </edge>
    <edge id=":middle_3" function="internal">
        <lane id=":middle_3_0" index="0" speed="6.51" length="9.03" shape="1.60,-10.40 1.95,-7.95 3.00,-6.20 4.75,-5.15 7.20,-4.80"/>
    </edge>
    <edge id=":middle_4" function="internal">
        <lane id=":middle_4_0" index="0" speed="8.67" length="16.85" shape="1.60,-10.40 1.05,-5.15 -0.60,-1.40 -3.35,0.85 -7.20,1.60"/>
    </edge>
    <edge id=":middle_5" function="internal">
        <lane id=":middle_5_0" index="0" speed="6.51" length="9.03" shape="-7.20,-4.80 -4.75,-5.15 -3.00,-6.20 -1.95,-7.95 -1.60,-10.40"/>
    </edge>
    <edge id=":middle_6" function="internal">
        <lane id=":middle_6_0" index="0" speed="13.89" length="14.40" shape="-7.20,-4.80 7.20,-4.80"/>
        <lane id=":middle_6_1" index="1" speed="13.89" length="14.40" shape="-7.20,-1.60 7.20,-1.60"/>
    </edge>

    <edge id="east_in" from="east" to="middle" priority="2">
        <lane id="east_in_0" index="0" speed="13.89" length="82.80" shape="90.00,4.80 7.20,4.80"/>
        <lane id="east_in_1" index="1" speed="13.89" length="82.80" shape="90.00,1.60 7.20,1.60"/>
    </edge>
    <edge id="east_out" from="middle" to="east" priority="2">
        <lane id="east_out_0" index="0" speed="13.89" length="82.80" shape="7.20,-4.80 90.00,-4.80"/>
        <lane id="east_out_1" index="1" speed="13.89" length="82.80" shape="7.20,-1.60 90.00,-1.60"/>
    </edge>
    <edge id="south_in" from="south" to="middle" priority="1">
        <lane id="south_in_0" index="0" speed="8.33" length="59.60" shape="1.60,-70.00 1.60,-10.40"/>
    </edge>
    <edge id="south_out" from="middle" to="south" priority="1">
        <lane id="south_out_0" index="0" speed="8.33" length="59.60" shape="-1.60,-10.40 -1.60,-70.00"/>
    </edge>
    <edge id="west_in" from="west" to="middle" priority="2">
        <lane id="west_in_0" index="0" speed="13.89" length="82.80" shape="-90.00,-4.80 -7.20,-4.80"/>
        <lane id="west_in_1" index="1" speed="13.89" length="82.80" shape="-90.00,-1.60 -7.20,-1.60"/>
    </edge>
    <edge id="west_out" from="middle" to="west" priority="2">
        <lane id="west_out_0" index="0" speed="13.89" length="82.80" shape="-7.20,4.80 -90.00,4.80"/>
        <lane id="west_out_1" index="1" speed="13.89" length="82.80" shape="-7.20,1.60 -90.00,1.60"/>
    </edge>

    <junction id="east" type="dead_end" x="90.00" y="0.00" incLanes="east_out_0 east_out_1" intLanes="" shape="90.00,0.00 90.00,-6.40 90.00,0.00"/>
    <junction id="middle" type="priority" x="0.00" y="0.00" incLanes="east_in_0 east_in_1 south_in_0 west_in_0 west_in_1" intLanes=":middle_0_0 :middle_0_1 :middle_8_0 :middle_3_0 :middle_4_0 :middle_5_0 :middle_6_0 :middle_6_1" shape="7.20,6.40 7.20,-6.40 4.98,-6.84 4.20,-7.40 3.64,-8.18 3.31,-9.18 3.20,-10.40 -3.20,-10.40 -3.64,-8.18 -4.20,-7.40 -4.98,-6.84 -5.98,-6.51 -7.20,-6.40 -7.20,6.40">
        <request index="0" response="00000000" foes="00010000" cont="0"/>
        <request index="1" response="00000000" foes="00010000" cont="0"/>
        <request index="2" response="11100000" foes="11110000" cont="1"/>
        <request index="3" response="11000000" foes="11000000" cont="0"/>
        <request index="4" response="11000111" foes="11000111" cont="0"/>
        <request index="5" response="00000000" foes="00000100" cont="0"/>
        <request index="6" response="00000000" foes="00011100" cont="0"/>
        <request index="7" response="00000000" foes="00011100" cont="0"/>
    </junction>
    <junction id="south" type="dead_end" x="0.00" y="-70.00" incLanes="south_out_0" intLanes="" shape="0.00,-70.00 -3.20,-70.00 0.00,-70.00"/>
    <junction id="west" type="dead_end" x="-90.00" y="0.00" incLanes="west_out_0 west_out_1" intLanes="" shape="-90.00,0.00 -90.00,6.40 -90.00,0.00"/>

    <junction id=":middle_8_0" type="internal" x="3.56" y="0.89" incLanes=":middle_2_0 west_in_0 west_in_1" intLanes=":middle_4_0 :middle_5_0 :middle_6_0 :middle_6_1"/>

    <connection from="east_in" to="west_out" fromLane="0" toLane="0" via=":middle_0_0" dir="s" state="M"/>
    <connection from="east_in" to="west_out" fromLane="1" toLane="1" via=":middle_0_1" dir="s" state="M"/>
    <connection from="east_in" to="south_out" fromLane="1" toLane="0" via=":middle_2_0" dir="l" state="m"/>
    <connection from="south_in" to="east_out" fromLane="0" toLane="0" via=":middle_3_0" dir="r" state="m"/>
    <connection from="south_in" to="west_out" fromLane="0" toLane="1" via=":middle_4_0" dir="l" state="m"/>
    <connection from="west_in" to="south_out" fromLane="0" toLane="0" via=":middle_5_0" dir="r" state="M"/>
    <connection from="west_in" to="east_out" fromLane="0" toLane="0" via=":middle_6_0" dir="s" state="M"/>
    <connection from="west_in" to="east_out" fromLane="1" toLane="1" via=":middle_6_1" dir="s" state="M"/>

    <connection from=":middle_0" to="west_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":middle_0" to="west_out" fromLane="1" toLane="1" dir="s" state="M"/>
    <connection from=":middle_2" to="south_out" fromLane="0" toLane="0" via=":middle_8_0" dir="l" state="m"/>
    <connection from=":middle_8" to="south_out" fromLane="0" toLane="0" dir="l" state="M"/>
    <connection from=":middle_3" to="east_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":middle_4" to="west_out" fromLane="0" toLane="1" dir="l" state="M"/>
    <connection from=":middle_5" to="south_out" fromLane="0" toLane="0" dir="r" state="M"/>
    <connection from=":middle_6" to="east_out" fromLane="0" toLane="0" dir="s" state="M"/>
    <connection from=":middle_6" to="east_out" fromLane="1" toLane="1" dir="s" state="M"/>

</net>
