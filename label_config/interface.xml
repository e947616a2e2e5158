<View className="gdr">
  <Style>{% include "interface.css" %}</Style>
  <HyperText name="heading" value="$heading" inline="true"/>
  {% for slot in slots %}
  <View className="gdr-slot">
    <HyperText name="row_{{ slot }}" value="$row_{{ slot }}" inline="true"/>
    <Choices name="verdict_{{ slot }}" toName="row_{{ slot }}" value="$options_{{ slot }}" choice="single-radio" showInline="true"/>
    <View visibleWhen="choice-selected" whenTagName="verdict_{{ slot }}" whenChoiceValue="type">
      <TextArea name="typed_{{ slot }}" toName="row_{{ slot }}" rows="1" maxSubmissions="1" editable="true" showSubmitButton="false"
                required="true" requiredMessage="Click the box and type a value, or choose another answer."
                placeholder="Click here, type the right value, and press Enter"/>
    </View>
  </View>
  {% endfor %}
</View>
