-- Stores entries. KEYS and ARGV hold a record and a spec for each. Of two records, the one that
-- sorts later stays.

-- Lua's own `<` follows the server's locale.
local function sorts_before(a, b)
  for i = 1, math.min(#a, #b) do
    local x, y = a:byte(i), b:byte(i)
    if x ~= y then return x < y end
  end
  return #a < #b
end

for i = 1, #KEYS, 2 do
  redis.call('SET', KEYS[i + 1], ARGV[i + 1], 'NX')
  local stored = redis.call('GET', KEYS[i])
  if not stored or sorts_before(stored, ARGV[i]) then
    redis.call('SET', KEYS[i], ARGV[i])
  end
end
