// Lights the mean of each pixel's samples, and lays it over the ground.

uniform sampler2D ink, depth, shade, shadow;
uniform int samples;
uniform float reach, sun_reach, crown_depth, contrast;
uniform mat4 to_sun;  // from a sample
uniform mat4 to_ground, ground_to_sun;  // from a pixel, and onwards
uniform vec2 ground;  // its radius and the width of its grid
uniform vec3 horizon;  // seen edge on: the ground's middle and its radius, in pixels

out vec4 pixel;

float nearest_to_sun(vec2 at) {
    return from_depth(textureLod(shadow, at / vec2(textureSize(shadow, 0)), 0.0).r, sun_reach);
}

vec2 sun_and_sky(vec3 at, float luck) {
    vec2 shares = vec2(0), turn = vec2(0.7 + 0.2 * luck, 0.5 - 0.4 * luck);
    for (int tap = 0; tap < 4; tap++) {
        turn = vec2(-turn.y, turn.x);
        float buried = max(nearest_to_sun(at.xy + 0.3 * crown_depth * turn) - at.z, 0.0);
        shares.x += float(nearest_to_sun(at.xy + 1.3 * turn) < at.z + 4.0);
        shares.y += crown_depth / (crown_depth + 0.45 * buried);
    }
    return shares / 4.0;
}

// Less than 1 beside something nearer, which sets one crown off against the next.
float openness(vec3 at, float luck) {
    vec2 size = vec2(textureSize(depth, 0));
    float radius = 0.014 * size.y, hidden = 0.0;
    vec2 turn = radius * vec2(0.7 - 0.3 * luck, 0.5 * luck);
    for (int tap = 0; tap < 4; tap++) {
        turn = vec2(-turn.y, turn.x);
        float nearer = 2.0 * reach * (at.z - textureLod(depth, (at.xy + turn) / size, 0.0).r);
        hidden += clamp(nearer / (5.0 * radius), 0.0, 1.0);
    }
    return 1.08 - 0.11 * hidden;
}

vec3 background(vec2 at) {
    if (horizon.z > 0.0) {
        float fade = clamp((1.0 - abs(at.x - horizon.x) / horizon.z) / 0.45, 0.0, 1.0);
        return 1.0 - fade * vec3(0.37, 0.35, 0.43) * float(abs(at.y - horizon.y - 0.5) <= 1.0);
    }
    vec2 spot = (to_ground * vec4(at, 0, 1)).xy;
    vec2 blur = 0.8 * sqrt(to_ground[0].xy * to_ground[0].xy + to_ground[1].xy * to_ground[1].xy);
    vec2 off = abs(spot - ground.y * floor(spot / ground.y + 0.5)) / blur;
    float line = max(1.0 - min(off.x, off.y), 0.0);
    vec2 from_sun = (ground_to_sun * vec4(spot, 0, 1)).xy / vec2(textureSize(shade, 0));
    float dark = textureLod(shade, from_sun, 1.0).r;
    vec3 soil = vec3(228, 231, 214) / 255.0 * (1.0 - 0.075 * line) * (1.0 - vec3(0.35, 0.31, 0.3) * dark);
    vec2 place = at * samples / vec2(textureSize(depth, 0));
    float edges = (1.0 - pow(abs(2.0 * place.x - 1.0) + 1e-9, 4.0)) * (1.0 - pow(place.y, 40.0));
    float fade = min((1.0 - length(spot) / ground.x) / 0.45, 1.0) * edges;
    return mix(vec3(1), soil, smoothstep(0.0, 1.0, fade));
}

void main() {
    vec3 colour = vec3(0), facing = vec3(0), nearest = vec3(0, 0, 1);
    float uncovered = 4.0;
    for (int n = 0; n < 4; n++) {
        ivec2 at = ivec2(gl_FragCoord.xy) * samples + ivec2(n & 1, n >> 1) * (samples - 1);
        float far = texelFetch(depth, at, 0).r;
        vec4 paint = texelFetch(ink, at, 0);  // black where there is nothing
        colour += paint.rgb;
        facing += paint.rgb * paint.a;
        uncovered -= float(far < 1.0);
        if (far < nearest.z) nearest = vec3(vec2(at) + 0.5, far);
    }
    vec3 lit = (to_sun * vec4(nearest.xy, from_depth(nearest.z, reach), 1)).xyz;
    float luck = chance(uint(gl_FragCoord.y) * 7919u + uint(gl_FragCoord.x));
    vec2 shares = sun_and_sky(lit, luck);
    vec3 ambient = vec3(0.95, 1, 1.06) * (0.3 + 0.56 * shares.y) * colour;
    vec3 direct = vec3(0.69, 0.62, 0.52) * (0.16 * shares.y + 0.84 * shares.x) * facing;
    vec3 plant = mix(1.08 * colour, openness(nearest, luck) * (ambient + direct), contrast);
    pixel = vec4((plant + uncovered * background(gl_FragCoord.xy)) / 4.0, 1);
}
