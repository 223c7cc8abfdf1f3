uniform sampler2D card;
in vec2 local;
out vec4 pixel;

void main() { pixel = texture(card, local); }
