<?xml version="1.0" encoding="UTF-8"?>
<corpus id="garden-de">
<body>
<s id="s1"><graph root="s1_502">
  <terminals>
    <t id="s1_1" word="Der" pos="ART"/>
    <t id="s1_2" word="alte" pos="ADJA"/>
    <t id="s1_3" word="Gärtner" pos="NN"/>
    <t id="s1_4" word="findet" pos="VVFIN"/>
    <t id="s1_5" word="den" pos="ART"/>
    <t id="s1_6" word="kleinen" pos="ADJA"/>
    <t id="s1_7" word="Apfel" pos="NN"/>
    <t id="s1_8" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s1_500" cat="NP"><edge idref="s1_1"/><edge idref="s1_2"/><edge idref="s1_3"/></nt>
    <nt id="s1_501" cat="NP"><edge idref="s1_5"/><edge idref="s1_6"/><edge idref="s1_7"/></nt>
    <nt id="s1_502" cat="S"><edge idref="s1_500"/><edge idref="s1_501"/><edge idref="s1_4"/></nt>
  </nonterminals>
</graph></s>
<s id="s2"><graph root="s2_504">
  <terminals>
    <t id="s2_1" word="Der" pos="ART"/>
    <t id="s2_2" word="Hund" pos="NN"/>
    <t id="s2_3" word="malt" pos="VVFIN"/>
    <t id="s2_4" word="den" pos="ART"/>
    <t id="s2_5" word="kleinen" pos="ADJA"/>
    <t id="s2_6" word="Apfel" pos="NN"/>
    <t id="s2_7" word="hinter" pos="APPR"/>
    <t id="s2_8" word="dem" pos="ART"/>
    <t id="s2_9" word="Haus" pos="NN"/>
    <t id="s2_10" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s2_500" cat="NP"><edge idref="s2_1"/><edge idref="s2_2"/></nt>
    <nt id="s2_501" cat="NP"><edge idref="s2_4"/><edge idref="s2_5"/><edge idref="s2_6"/></nt>
    <nt id="s2_502" cat="NP"><edge idref="s2_8"/><edge idref="s2_9"/></nt>
    <nt id="s2_503" cat="PP"><edge idref="s2_7"/><edge idref="s2_502"/></nt>
    <nt id="s2_504" cat="S"><edge idref="s2_500"/><edge idref="s2_501"/><edge idref="s2_503"/><edge idref="s2_3"/></nt>
  </nonterminals>
</graph></s>
<s id="s3"><graph root="s3_505">
  <terminals>
    <t id="s3_1" word="Der" pos="ART"/>
    <t id="s3_2" word="Hund" pos="NN"/>
    <t id="s3_3" word="hat" pos="VAFIN"/>
    <t id="s3_4" word="den" pos="ART"/>
    <t id="s3_5" word="grünen" pos="ADJA"/>
    <t id="s3_6" word="Zaun" pos="NN"/>
    <t id="s3_7" word="hinter" pos="APPR"/>
    <t id="s3_8" word="dem" pos="ART"/>
    <t id="s3_9" word="Haus" pos="NN"/>
    <t id="s3_10" word="gefunden" pos="VVPP"/>
    <t id="s3_11" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s3_500" cat="NP"><edge idref="s3_1"/><edge idref="s3_2"/></nt>
    <nt id="s3_501" cat="NP"><edge idref="s3_4"/><edge idref="s3_5"/><edge idref="s3_6"/></nt>
    <nt id="s3_502" cat="NP"><edge idref="s3_8"/><edge idref="s3_9"/></nt>
    <nt id="s3_503" cat="PP"><edge idref="s3_7"/><edge idref="s3_502"/></nt>
    <nt id="s3_504" cat="VP"><edge idref="s3_501"/><edge idref="s3_503"/><edge idref="s3_10"/></nt>
    <nt id="s3_505" cat="S"><edge idref="s3_500"/><edge idref="s3_3"/><edge idref="s3_504"/></nt>
  </nonterminals>
</graph></s>
<s id="s4"><graph root="s4_504">
  <terminals>
    <t id="s4_1" word="Der" pos="ART"/>
    <t id="s4_2" word="Gärtner" pos="NN"/>
    <t id="s4_3" word="sieht" pos="VVFIN"/>
    <t id="s4_4" word="den" pos="ART"/>
    <t id="s4_5" word="Baum" pos="NN"/>
    <t id="s4_6" word="hinter" pos="APPR"/>
    <t id="s4_7" word="dem" pos="ART"/>
    <t id="s4_8" word="Haus" pos="NN"/>
    <t id="s4_9" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s4_500" cat="NP"><edge idref="s4_1"/><edge idref="s4_2"/></nt>
    <nt id="s4_501" cat="NP"><edge idref="s4_4"/><edge idref="s4_5"/></nt>
    <nt id="s4_502" cat="NP"><edge idref="s4_7"/><edge idref="s4_8"/></nt>
    <nt id="s4_503" cat="PP"><edge idref="s4_6"/><edge idref="s4_502"/></nt>
    <nt id="s4_504" cat="S"><edge idref="s4_500"/><edge idref="s4_501"/><edge idref="s4_503"/><edge idref="s4_3"/></nt>
  </nonterminals>
</graph></s>
<s id="s5"><graph root="s5_504">
  <terminals>
    <t id="s5_1" word="Der" pos="ART"/>
    <t id="s5_2" word="Nachbar" pos="NN"/>
    <t id="s5_3" word="findet" pos="VVFIN"/>
    <t id="s5_4" word="den" pos="ART"/>
    <t id="s5_5" word="alten" pos="ADJA"/>
    <t id="s5_6" word="Korb" pos="NN"/>
    <t id="s5_7" word="hinter" pos="APPR"/>
    <t id="s5_8" word="dem" pos="ART"/>
    <t id="s5_9" word="Haus" pos="NN"/>
    <t id="s5_10" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s5_500" cat="NP"><edge idref="s5_1"/><edge idref="s5_2"/></nt>
    <nt id="s5_501" cat="NP"><edge idref="s5_4"/><edge idref="s5_5"/><edge idref="s5_6"/></nt>
    <nt id="s5_502" cat="NP"><edge idref="s5_8"/><edge idref="s5_9"/></nt>
    <nt id="s5_503" cat="PP"><edge idref="s5_7"/><edge idref="s5_502"/></nt>
    <nt id="s5_504" cat="S"><edge idref="s5_500"/><edge idref="s5_501"/><edge idref="s5_503"/><edge idref="s5_3"/></nt>
  </nonterminals>
</graph></s>
<s id="s6"><graph root="s6_503">
  <terminals>
    <t id="s6_1" word="Den" pos="ART"/>
    <t id="s6_2" word="grünen" pos="ADJA"/>
    <t id="s6_3" word="Schlüssel" pos="NN"/>
    <t id="s6_4" word="hat" pos="VAFIN"/>
    <t id="s6_5" word="der" pos="ART"/>
    <t id="s6_6" word="alte" pos="ADJA"/>
    <t id="s6_7" word="Hund" pos="NN"/>
    <t id="s6_8" word="gesehen" pos="VVPP"/>
    <t id="s6_9" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s6_500" cat="NP"><edge idref="s6_5"/><edge idref="s6_6"/><edge idref="s6_7"/></nt>
    <nt id="s6_501" cat="NP"><edge idref="s6_1"/><edge idref="s6_2"/><edge idref="s6_3"/></nt>
    <nt id="s6_502" cat="VP"><edge idref="s6_501"/><edge idref="s6_8"/></nt>
    <nt id="s6_503" cat="S"><edge idref="s6_500"/><edge idref="s6_4"/><edge idref="s6_502"/></nt>
  </nonterminals>
</graph></s>
<s id="s7"><graph root="s7_504">
  <terminals>
    <t id="s7_1" word="Der" pos="ART"/>
    <t id="s7_2" word="kleine" pos="ADJA"/>
    <t id="s7_3" word="Gärtner" pos="NN"/>
    <t id="s7_4" word="malt" pos="VVFIN"/>
    <t id="s7_5" word="den" pos="ART"/>
    <t id="s7_6" word="Baum" pos="NN"/>
    <t id="s7_7" word="hinter" pos="APPR"/>
    <t id="s7_8" word="dem" pos="ART"/>
    <t id="s7_9" word="Haus" pos="NN"/>
    <t id="s7_10" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s7_500" cat="NP"><edge idref="s7_1"/><edge idref="s7_2"/><edge idref="s7_3"/></nt>
    <nt id="s7_501" cat="NP"><edge idref="s7_5"/><edge idref="s7_6"/></nt>
    <nt id="s7_502" cat="NP"><edge idref="s7_8"/><edge idref="s7_9"/></nt>
    <nt id="s7_503" cat="PP"><edge idref="s7_7"/><edge idref="s7_502"/></nt>
    <nt id="s7_504" cat="S"><edge idref="s7_500"/><edge idref="s7_501"/><edge idref="s7_503"/><edge idref="s7_4"/></nt>
  </nonterminals>
</graph></s>
<s id="s8"><graph root="s8_502">
  <terminals>
    <t id="s8_1" word="Der" pos="ART"/>
    <t id="s8_2" word="alte" pos="ADJA"/>
    <t id="s8_3" word="Hund" pos="NN"/>
    <t id="s8_4" word="malt" pos="VVFIN"/>
    <t id="s8_5" word="den" pos="ART"/>
    <t id="s8_6" word="alten" pos="ADJA"/>
    <t id="s8_7" word="Zaun" pos="NN"/>
    <t id="s8_8" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s8_500" cat="NP"><edge idref="s8_1"/><edge idref="s8_2"/><edge idref="s8_3"/></nt>
    <nt id="s8_501" cat="NP"><edge idref="s8_5"/><edge idref="s8_6"/><edge idref="s8_7"/></nt>
    <nt id="s8_502" cat="S"><edge idref="s8_500"/><edge idref="s8_501"/><edge idref="s8_4"/></nt>
  </nonterminals>
</graph></s>
<s id="s9"><graph root="s9_505">
  <terminals>
    <t id="s9_1" word="Der" pos="ART"/>
    <t id="s9_2" word="kleine" pos="ADJA"/>
    <t id="s9_3" word="Vogel" pos="NN"/>
    <t id="s9_4" word="hat" pos="VAFIN"/>
    <t id="s9_5" word="den" pos="ART"/>
    <t id="s9_6" word="alten" pos="ADJA"/>
    <t id="s9_7" word="Zaun" pos="NN"/>
    <t id="s9_8" word="in" pos="APPR"/>
    <t id="s9_9" word="dem" pos="ART"/>
    <t id="s9_10" word="Garten" pos="NN"/>
    <t id="s9_11" word="gefunden" pos="VVPP"/>
    <t id="s9_12" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s9_500" cat="NP"><edge idref="s9_1"/><edge idref="s9_2"/><edge idref="s9_3"/></nt>
    <nt id="s9_501" cat="NP"><edge idref="s9_5"/><edge idref="s9_6"/><edge idref="s9_7"/></nt>
    <nt id="s9_502" cat="NP"><edge idref="s9_9"/><edge idref="s9_10"/></nt>
    <nt id="s9_503" cat="PP"><edge idref="s9_8"/><edge idref="s9_502"/></nt>
    <nt id="s9_504" cat="VP"><edge idref="s9_501"/><edge idref="s9_503"/><edge idref="s9_11"/></nt>
    <nt id="s9_505" cat="S"><edge idref="s9_500"/><edge idref="s9_4"/><edge idref="s9_504"/></nt>
  </nonterminals>
</graph></s>
<s id="s10"><graph root="s10_502">
  <terminals>
    <t id="s10_1" word="Der" pos="ART"/>
    <t id="s10_2" word="Gärtner" pos="NN"/>
    <t id="s10_3" word="sieht" pos="VVFIN"/>
    <t id="s10_4" word="den" pos="ART"/>
    <t id="s10_5" word="alten" pos="ADJA"/>
    <t id="s10_6" word="Baum" pos="NN"/>
    <t id="s10_7" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s10_500" cat="NP"><edge idref="s10_1"/><edge idref="s10_2"/></nt>
    <nt id="s10_501" cat="NP"><edge idref="s10_4"/><edge idref="s10_5"/><edge idref="s10_6"/></nt>
    <nt id="s10_502" cat="S"><edge idref="s10_500"/><edge idref="s10_501"/><edge idref="s10_3"/></nt>
  </nonterminals>
</graph></s>
<s id="s11"><graph root="s11_504">
  <terminals>
    <t id="s11_1" word="Der" pos="ART"/>
    <t id="s11_2" word="kleine" pos="ADJA"/>
    <t id="s11_3" word="Hund" pos="NN"/>
    <t id="s11_4" word="malt" pos="VVFIN"/>
    <t id="s11_5" word="den" pos="ART"/>
    <t id="s11_6" word="grünen" pos="ADJA"/>
    <t id="s11_7" word="Baum" pos="NN"/>
    <t id="s11_8" word="in" pos="APPR"/>
    <t id="s11_9" word="dem" pos="ART"/>
    <t id="s11_10" word="Garten" pos="NN"/>
    <t id="s11_11" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s11_500" cat="NP"><edge idref="s11_1"/><edge idref="s11_2"/><edge idref="s11_3"/></nt>
    <nt id="s11_501" cat="NP"><edge idref="s11_5"/><edge idref="s11_6"/><edge idref="s11_7"/></nt>
    <nt id="s11_502" cat="NP"><edge idref="s11_9"/><edge idref="s11_10"/></nt>
    <nt id="s11_503" cat="PP"><edge idref="s11_8"/><edge idref="s11_502"/></nt>
    <nt id="s11_504" cat="S"><edge idref="s11_500"/><edge idref="s11_501"/><edge idref="s11_503"/><edge idref="s11_4"/></nt>
  </nonterminals>
</graph></s>
<s id="s12"><graph root="s12_503">
  <terminals>
    <t id="s12_1" word="Den" pos="ART"/>
    <t id="s12_2" word="Korb" pos="NN"/>
    <t id="s12_3" word="hat" pos="VAFIN"/>
    <t id="s12_4" word="der" pos="ART"/>
    <t id="s12_5" word="Nachbar" pos="NN"/>
    <t id="s12_6" word="gefunden" pos="VVPP"/>
    <t id="s12_7" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s12_500" cat="NP"><edge idref="s12_4"/><edge idref="s12_5"/></nt>
    <nt id="s12_501" cat="NP"><edge idref="s12_1"/><edge idref="s12_2"/></nt>
    <nt id="s12_502" cat="VP"><edge idref="s12_501"/><edge idref="s12_6"/></nt>
    <nt id="s12_503" cat="S"><edge idref="s12_500"/><edge idref="s12_3"/><edge idref="s12_502"/></nt>
  </nonterminals>
</graph></s>
<s id="s13"><graph root="s13_504">
  <terminals>
    <t id="s13_1" word="Der" pos="ART"/>
    <t id="s13_2" word="alte" pos="ADJA"/>
    <t id="s13_3" word="Vogel" pos="NN"/>
    <t id="s13_4" word="findet" pos="VVFIN"/>
    <t id="s13_5" word="den" pos="ART"/>
    <t id="s13_6" word="alten" pos="ADJA"/>
    <t id="s13_7" word="Korb" pos="NN"/>
    <t id="s13_8" word="bei" pos="APPR"/>
    <t id="s13_9" word="dem" pos="ART"/>
    <t id="s13_10" word="Teich" pos="NN"/>
    <t id="s13_11" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s13_500" cat="NP"><edge idref="s13_1"/><edge idref="s13_2"/><edge idref="s13_3"/></nt>
    <nt id="s13_501" cat="NP"><edge idref="s13_5"/><edge idref="s13_6"/><edge idref="s13_7"/></nt>
    <nt id="s13_502" cat="NP"><edge idref="s13_9"/><edge idref="s13_10"/></nt>
    <nt id="s13_503" cat="PP"><edge idref="s13_8"/><edge idref="s13_502"/></nt>
    <nt id="s13_504" cat="S"><edge idref="s13_500"/><edge idref="s13_501"/><edge idref="s13_503"/><edge idref="s13_4"/></nt>
  </nonterminals>
</graph></s>
<s id="s14"><graph root="s14_502">
  <terminals>
    <t id="s14_1" word="Der" pos="ART"/>
    <t id="s14_2" word="Nachbar" pos="NN"/>
    <t id="s14_3" word="sieht" pos="VVFIN"/>
    <t id="s14_4" word="den" pos="ART"/>
    <t id="s14_5" word="Baum" pos="NN"/>
    <t id="s14_6" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s14_500" cat="NP"><edge idref="s14_1"/><edge idref="s14_2"/></nt>
    <nt id="s14_501" cat="NP"><edge idref="s14_4"/><edge idref="s14_5"/></nt>
    <nt id="s14_502" cat="S"><edge idref="s14_500"/><edge idref="s14_501"/><edge idref="s14_3"/></nt>
  </nonterminals>
</graph></s>
<s id="s15"><graph root="s15_505">
  <terminals>
    <t id="s15_1" word="Der" pos="ART"/>
    <t id="s15_2" word="Nachbar" pos="NN"/>
    <t id="s15_3" word="hat" pos="VAFIN"/>
    <t id="s15_4" word="den" pos="ART"/>
    <t id="s15_5" word="alten" pos="ADJA"/>
    <t id="s15_6" word="Apfel" pos="NN"/>
    <t id="s15_7" word="hinter" pos="APPR"/>
    <t id="s15_8" word="dem" pos="ART"/>
    <t id="s15_9" word="Haus" pos="NN"/>
    <t id="s15_10" word="gesehen" pos="VVPP"/>
    <t id="s15_11" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s15_500" cat="NP"><edge idref="s15_1"/><edge idref="s15_2"/></nt>
    <nt id="s15_501" cat="NP"><edge idref="s15_4"/><edge idref="s15_5"/><edge idref="s15_6"/></nt>
    <nt id="s15_502" cat="NP"><edge idref="s15_8"/><edge idref="s15_9"/></nt>
    <nt id="s15_503" cat="PP"><edge idref="s15_7"/><edge idref="s15_502"/></nt>
    <nt id="s15_504" cat="VP"><edge idref="s15_501"/><edge idref="s15_503"/><edge idref="s15_10"/></nt>
    <nt id="s15_505" cat="S"><edge idref="s15_500"/><edge idref="s15_3"/><edge idref="s15_504"/></nt>
  </nonterminals>
</graph></s>
<s id="s16"><graph root="s16_502">
  <terminals>
    <t id="s16_1" word="Der" pos="ART"/>
    <t id="s16_2" word="Vogel" pos="NN"/>
    <t id="s16_3" word="malt" pos="VVFIN"/>
    <t id="s16_4" word="den" pos="ART"/>
    <t id="s16_5" word="alten" pos="ADJA"/>
    <t id="s16_6" word="Apfel" pos="NN"/>
    <t id="s16_7" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s16_500" cat="NP"><edge idref="s16_1"/><edge idref="s16_2"/></nt>
    <nt id="s16_501" cat="NP"><edge idref="s16_4"/><edge idref="s16_5"/><edge idref="s16_6"/></nt>
    <nt id="s16_502" cat="S"><edge idref="s16_500"/><edge idref="s16_501"/><edge idref="s16_3"/></nt>
  </nonterminals>
</graph></s>
<s id="s17"><graph root="s17_504">
  <terminals>
    <t id="s17_1" word="Der" pos="ART"/>
    <t id="s17_2" word="alte" pos="ADJA"/>
    <t id="s17_3" word="Nachbar" pos="NN"/>
    <t id="s17_4" word="findet" pos="VVFIN"/>
    <t id="s17_5" word="den" pos="ART"/>
    <t id="s17_6" word="alten" pos="ADJA"/>
    <t id="s17_7" word="Apfel" pos="NN"/>
    <t id="s17_8" word="hinter" pos="APPR"/>
    <t id="s17_9" word="dem" pos="ART"/>
    <t id="s17_10" word="Haus" pos="NN"/>
    <t id="s17_11" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s17_500" cat="NP"><edge idref="s17_1"/><edge idref="s17_2"/><edge idref="s17_3"/></nt>
    <nt id="s17_501" cat="NP"><edge idref="s17_5"/><edge idref="s17_6"/><edge idref="s17_7"/></nt>
    <nt id="s17_502" cat="NP"><edge idref="s17_9"/><edge idref="s17_10"/></nt>
    <nt id="s17_503" cat="PP"><edge idref="s17_8"/><edge idref="s17_502"/></nt>
    <nt id="s17_504" cat="S"><edge idref="s17_500"/><edge idref="s17_501"/><edge idref="s17_503"/><edge idref="s17_4"/></nt>
  </nonterminals>
</graph></s>
<s id="s18"><graph root="s18_505">
  <terminals>
    <t id="s18_1" word="Den" pos="ART"/>
    <t id="s18_2" word="Zaun" pos="NN"/>
    <t id="s18_3" word="hat" pos="VAFIN"/>
    <t id="s18_4" word="der" pos="ART"/>
    <t id="s18_5" word="kleine" pos="ADJA"/>
    <t id="s18_6" word="Gärtner" pos="NN"/>
    <t id="s18_7" word="bei" pos="APPR"/>
    <t id="s18_8" word="dem" pos="ART"/>
    <t id="s18_9" word="Teich" pos="NN"/>
    <t id="s18_10" word="gefunden" pos="VVPP"/>
    <t id="s18_11" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s18_500" cat="NP"><edge idref="s18_4"/><edge idref="s18_5"/><edge idref="s18_6"/></nt>
    <nt id="s18_501" cat="NP"><edge idref="s18_1"/><edge idref="s18_2"/></nt>
    <nt id="s18_502" cat="NP"><edge idref="s18_8"/><edge idref="s18_9"/></nt>
    <nt id="s18_503" cat="PP"><edge idref="s18_7"/><edge idref="s18_502"/></nt>
    <nt id="s18_504" cat="VP"><edge idref="s18_501"/><edge idref="s18_503"/><edge idref="s18_10"/></nt>
    <nt id="s18_505" cat="S"><edge idref="s18_500"/><edge idref="s18_3"/><edge idref="s18_504"/></nt>
  </nonterminals>
</graph></s>
<s id="s19"><graph root="s19_504">
  <terminals>
    <t id="s19_1" word="Der" pos="ART"/>
    <t id="s19_2" word="kleine" pos="ADJA"/>
    <t id="s19_3" word="Gärtner" pos="NN"/>
    <t id="s19_4" word="findet" pos="VVFIN"/>
    <t id="s19_5" word="den" pos="ART"/>
    <t id="s19_6" word="Baum" pos="NN"/>
    <t id="s19_7" word="in" pos="APPR"/>
    <t id="s19_8" word="dem" pos="ART"/>
    <t id="s19_9" word="Garten" pos="NN"/>
    <t id="s19_10" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s19_500" cat="NP"><edge idref="s19_1"/><edge idref="s19_2"/><edge idref="s19_3"/></nt>
    <nt id="s19_501" cat="NP"><edge idref="s19_5"/><edge idref="s19_6"/></nt>
    <nt id="s19_502" cat="NP"><edge idref="s19_8"/><edge idref="s19_9"/></nt>
    <nt id="s19_503" cat="PP"><edge idref="s19_7"/><edge idref="s19_502"/></nt>
    <nt id="s19_504" cat="S"><edge idref="s19_500"/><edge idref="s19_501"/><edge idref="s19_503"/><edge idref="s19_4"/></nt>
  </nonterminals>
</graph></s>
<s id="s20"><graph root="s20_504">
  <terminals>
    <t id="s20_1" word="Der" pos="ART"/>
    <t id="s20_2" word="Lehrer" pos="NN"/>
    <t id="s20_3" word="sieht" pos="VVFIN"/>
    <t id="s20_4" word="den" pos="ART"/>
    <t id="s20_5" word="grünen" pos="ADJA"/>
    <t id="s20_6" word="Baum" pos="NN"/>
    <t id="s20_7" word="hinter" pos="APPR"/>
    <t id="s20_8" word="dem" pos="ART"/>
    <t id="s20_9" word="Haus" pos="NN"/>
    <t id="s20_10" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s20_500" cat="NP"><edge idref="s20_1"/><edge idref="s20_2"/></nt>
    <nt id="s20_501" cat="NP"><edge idref="s20_4"/><edge idref="s20_5"/><edge idref="s20_6"/></nt>
    <nt id="s20_502" cat="NP"><edge idref="s20_8"/><edge idref="s20_9"/></nt>
    <nt id="s20_503" cat="PP"><edge idref="s20_7"/><edge idref="s20_502"/></nt>
    <nt id="s20_504" cat="S"><edge idref="s20_500"/><edge idref="s20_501"/><edge idref="s20_503"/><edge idref="s20_3"/></nt>
  </nonterminals>
</graph></s>
<s id="s21"><graph root="s21_505">
  <terminals>
    <t id="s21_1" word="Der" pos="ART"/>
    <t id="s21_2" word="kleine" pos="ADJA"/>
    <t id="s21_3" word="Hund" pos="NN"/>
    <t id="s21_4" word="hat" pos="VAFIN"/>
    <t id="s21_5" word="den" pos="ART"/>
    <t id="s21_6" word="alten" pos="ADJA"/>
    <t id="s21_7" word="Korb" pos="NN"/>
    <t id="s21_8" word="hinter" pos="APPR"/>
    <t id="s21_9" word="dem" pos="ART"/>
    <t id="s21_10" word="Haus" pos="NN"/>
    <t id="s21_11" word="gefunden" pos="VVPP"/>
    <t id="s21_12" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s21_500" cat="NP"><edge idref="s21_1"/><edge idref="s21_2"/><edge idref="s21_3"/></nt>
    <nt id="s21_501" cat="NP"><edge idref="s21_5"/><edge idref="s21_6"/><edge idref="s21_7"/></nt>
    <nt id="s21_502" cat="NP"><edge idref="s21_9"/><edge idref="s21_10"/></nt>
    <nt id="s21_503" cat="PP"><edge idref="s21_8"/><edge idref="s21_502"/></nt>
    <nt id="s21_504" cat="VP"><edge idref="s21_501"/><edge idref="s21_503"/><edge idref="s21_11"/></nt>
    <nt id="s21_505" cat="S"><edge idref="s21_500"/><edge idref="s21_4"/><edge idref="s21_504"/></nt>
  </nonterminals>
</graph></s>
<s id="s22"><graph root="s22_502">
  <terminals>
    <t id="s22_1" word="Der" pos="ART"/>
    <t id="s22_2" word="Lehrer" pos="NN"/>
    <t id="s22_3" word="findet" pos="VVFIN"/>
    <t id="s22_4" word="den" pos="ART"/>
    <t id="s22_5" word="Schlüssel" pos="NN"/>
    <t id="s22_6" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s22_500" cat="NP"><edge idref="s22_1"/><edge idref="s22_2"/></nt>
    <nt id="s22_501" cat="NP"><edge idref="s22_4"/><edge idref="s22_5"/></nt>
    <nt id="s22_502" cat="S"><edge idref="s22_500"/><edge idref="s22_501"/><edge idref="s22_3"/></nt>
  </nonterminals>
</graph></s>
<s id="s23"><graph root="s23_502">
  <terminals>
    <t id="s23_1" word="Der" pos="ART"/>
    <t id="s23_2" word="Hund" pos="NN"/>
    <t id="s23_3" word="malt" pos="VVFIN"/>
    <t id="s23_4" word="den" pos="ART"/>
    <t id="s23_5" word="Apfel" pos="NN"/>
    <t id="s23_6" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s23_500" cat="NP"><edge idref="s23_1"/><edge idref="s23_2"/></nt>
    <nt id="s23_501" cat="NP"><edge idref="s23_4"/><edge idref="s23_5"/></nt>
    <nt id="s23_502" cat="S"><edge idref="s23_500"/><edge idref="s23_501"/><edge idref="s23_3"/></nt>
  </nonterminals>
</graph></s>
<s id="s24"><graph root="s24_505">
  <terminals>
    <t id="s24_1" word="Den" pos="ART"/>
    <t id="s24_2" word="Zaun" pos="NN"/>
    <t id="s24_3" word="hat" pos="VAFIN"/>
    <t id="s24_4" word="der" pos="ART"/>
    <t id="s24_5" word="Lehrer" pos="NN"/>
    <t id="s24_6" word="in" pos="APPR"/>
    <t id="s24_7" word="dem" pos="ART"/>
    <t id="s24_8" word="Garten" pos="NN"/>
    <t id="s24_9" word="gemalt" pos="VVPP"/>
    <t id="s24_10" word="." pos="$."/>
  </terminals>
  <nonterminals>
    <nt id="s24_500" cat="NP"><edge idref="s24_4"/><edge idref="s24_5"/></nt>
    <nt id="s24_501" cat="NP"><edge idref="s24_1"/><edge idref="s24_2"/></nt>
    <nt id="s24_502" cat="NP"><edge idref="s24_7"/><edge idref="s24_8"/></nt>
    <nt id="s24_503" cat="PP"><edge idref="s24_6"/><edge idref="s24_502"/></nt>
    <nt id="s24_504" cat="VP"><edge idref="s24_501"/><edge idref="s24_503"/><edge idref="s24_9"/></nt>
    <nt id="s24_505" cat="S"><edge idref="s24_500"/><edge idref="s24_3"/><edge idref="s24_504"/></nt>
  </nonterminals>
</graph></s>
</body>
</corpus>
