<View className="gdr">
  <Style>{% include "interface.css" %}</Style>
  <HyperText name="heading" value="$heading" inline="true"/>
  <View className="gdr-slots">
  {% for slot in slots %}
  <View className="gdr-slot">
    <HyperText name="row_{{ slot }}" value="$row_{{ slot }}" inline="true"/>
    <View className="gdr-leave">
      <Choices name="leave_{{ slot }}" toName="row_{{ slot }}" value="$leave_{{ slot }}" choice="multiple" showInline="true"/>
    </View>
    <View className="gdr-verdict">
      <Choices name="verdict_{{ slot }}" toName="row_{{ slot }}" value="$options_{{ slot }}" choice="single-radio" showInline="true"/>
    </View>
    <TextArea name="typed_{{ slot }}" toName="row_{{ slot }}" rows="1" maxSubmissions="1" editable="true" showSubmitButton="false"
              placeholder="Or type the right value and press Enter. It overrules the choice above."/>
  </View>
  {% endfor %}
  </View>
</View>
