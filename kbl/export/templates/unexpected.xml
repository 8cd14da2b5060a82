<?xml version="1.0" encoding="utf-8"?>
<keyboard name="{{ name }}"{% if script %} script="{{ script }}"{% endif %} width="{{ width }}" bottom_row="false" locale_extra_keys="false"{% if has_digits %} embedded_number_row="true"{% endif %}>
{% for row in rows %}
  <row height="{{ height }}">
  {% for key in row %}
    <key{{ key|xmlattr }}/>
  {% endfor %}
  </row>
{% endfor %}
  <row height="{{ height }}" scale="{{ width }}">
  {% if "shift" not in present %}
    <key c="shift" role="action"/>
  {% endif %}
    <key c="switch_numeric" nw="config" ne="switch_emoji" sw="change_method" se="switch_forward" role="action"/>
    <key c="," nw=";" ne="&#39;" sw="-" se="&#34;"/>
  {% if "space" not in present %}
    <key c="space" w="cursor_left" e="cursor_right" width="3" role="space_bar"/>
  {% endif %}
    <key c="." nw="!" ne="?" sw=":" se="/"{% if is_spanish %} w="¡" e="¿"{% endif %}/>
  {% if "backspace" not in present %}
    <key c="backspace" ne="delete" role="action"/>
  {% endif %}
    <key c="enter" ne="action" role="action"/>
  </row>
{% if modmap %}
  <modmap>
  {% for modifier, before, after in modmap %}
    <{{ modifier }} a="{{ before }}" b="{{ after }}"/>
  {% endfor %}
  </modmap>
{% endif %}
</keyboard>
