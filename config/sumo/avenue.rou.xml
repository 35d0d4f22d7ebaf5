<?xml version="1.0" encoding="UTF-8"?>
<!-- Twenty seconds of the morning on avenue.net.xml. -->
<routes>
    <vType id="car" length="4.5" width="1.8"/>
    <vType id="bus" vClass="bus"/>
    <route id="eastward" edges="west_in east_out"/>
    <flow id="commuter" type="car" route="eastward" begin="7:00:00" end="7:00:20" period="5"/>
    <flow id="resident" type="car" from="south_in" to="west_out" begin="7:00:00" end="7:00:20" number="2"/>
    <trip id="line_7" type="bus" from="east_in" to="west_out" depart="7:00:02"/>
    <trip id="courier" type="car" from="east_in" to="south_out" depart="7:00:08" departLane="0"/>
</routes>
