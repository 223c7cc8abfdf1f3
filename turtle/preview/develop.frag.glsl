// Lights the samples of each pixel, and lays their mean over the ground.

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
    vec2 shares = vec2(0), step = vec2(0.4 + 0.6 * luck, 0.9 - 1.3 * luck);
    for (int tap = 0; tap < 4; tap++) {
        step = vec2(-step.y, step.x);
        float buried = max(nearest_to_sun(at.xy + 0.3 * crown_depth * step) - at.z, 0.0);
        shares.x += float(nearest_to_sun(at.xy + 1.3 * step) < at.z + 4.0);
        shares.y += crown_depth / (crown_depth + 0.45 * buried);
    }
    return shares / 4.0;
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
    float dark = textureLod(shade, from_sun, 2.0).r;
    vec3 soil = vec3(228, 231, 214) / 255.0 * (1.0 - 0.075 * line) * (1.0 - vec3(0.35, 0.31, 0.3) * dark);
    return mix(vec3(1), soil, smoothstep(0.0, 0.45, 1.0 - length(spot) / ground.x));
}

void main() {
    vec3 total = vec3(0);
    int uncovered = samples * samples;
    for (int n = 0; n < samples * samples; n++) {
        ivec2 at = ivec2(gl_FragCoord.xy) * samples + ivec2(n % samples, n / samples);
        float far = texelFetch(depth, at, 0).r;
        if (far == 1.0) continue;
        vec4 paint = texelFetch(ink, at, 0);
        vec3 lit = (to_sun * vec4(vec2(at) + 0.5, from_depth(far, reach), 1)).xyz;
        vec2 shares = sun_and_sky(lit, chance(uint(7919 * at.y + at.x)));
        float direct = (0.16 * shares.y + 0.84 * shares.x) * paint.a, ambient = 0.3 + 0.56 * shares.y;
        vec3 light = vec3(0.95, 1, 1.06) * ambient + vec3(0.69, 0.62, 0.52) * direct;
        total += paint.rgb * mix(vec3(1.08), light, contrast);
        uncovered--;
    }
    pixel = vec4((total + uncovered * background(gl_FragCoord.xy)) / (samples * samples), 1);
}
