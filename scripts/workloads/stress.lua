-- Keeps the collector, the tables, the stack and the compiler busy for a few seconds, and prints checksums.
local seed = 42
local function random(n)
  seed = (seed * 6364136223846793005 + 1442695040888963407)
  return (seed >> 33) % n + 1
end

local function digest(text, sum)
  for index = 1, #text do sum = (sum * 31 + text:byte(index)) % 1000000007 end
  return sum
end

local function trees()
  local function grow(depth) return depth == 0 and {} or {grow(depth - 1), grow(depth - 1)} end
  local function count(tree) return tree[1] and 1 + count(tree[1]) + count(tree[2]) or 1 end
  local old, sum = grow(13), 0
  for _ = 1, 60 do sum = sum + count(grow(random(12))) end
  return sum + count(old)
end

local function rehashing()
  local map, keys, sum = {}, {}, 0
  for step = 1, 120000 do
    local n = random(5000)
    local key = ({n, n + 0.5, "key" .. n, -n})[random(4)]
    map[key] = random(3) > 1 and step or nil
  end
  for key, value in pairs(map) do keys[#keys + 1] = key .. "=" .. value end
  table.sort(keys)
  return digest(table.concat(keys, ","), sum)
end

local function coroutines()
  local function filter(source, prime)
    return coroutine.wrap(function()
      for n in source do
        if n % prime ~= 0 then assert(pcall(coroutine.yield, n)) end
      end
    end)
  end
  local source, sum = coroutine.wrap(function() for n = 2, math.maxinteger do coroutine.yield(n) end end), 0
  for _ = 1, 60 do
    local prime = source()
    source, sum = filter(source, prime), sum + prime
  end
  for _ = 1, 3000 do sum = sum + source() end
  return sum
end

local function compiler()
  local function expression(depth)
    if depth == 0 then return ({"a", "b", "t[1]", "#s", tostring(random(99))})[random(5)] end
    local form = ({"(%s + %s)", "(%s * %s)", "(%s ~ %s)", "(%s < 50 and %s or 7)", "(function(a) return a - %s end)(%s)"})
    return form[random(#form)]:format(expression(depth - 1), expression(depth - 1))
  end
  local sum = 0
  for round = 1, 500 do
    local chunk = assert(load("local a, b, t, s = ... return " .. expression(6)))
    local copy = assert(load(string.dump(chunk, round % 2 == 0), "copy", "b"))
    sum = (sum + copy(round, random(9), {3}, "text")) % 1000000007
  end
  return sum
end

local function unwinding()
  local closed, finalised = 0, 0
  local resource = {__close = function() closed = closed + 1 end, __gc = function() finalised = finalised + 1 end}
  local weak = setmetatable({}, {__mode = "k"})
  local function descend(depth, ...)
    local held <close> = setmetatable({}, resource)
    weak[held] = function() return held, depth end
    if depth == 0 then error({select("#", ...)}) end
    return 1 + descend(depth - 1, depth, ...)
  end
  local sum = 0
  for _ = 1, 300 do sum = sum + select(2, pcall(descend, random(150)))[1] end
  local function endless() return 1 + endless() end
  assert(not pcall(endless))
  collectgarbage(); collectgarbage()
  return sum + closed + finalised + (next(weak) and 1 or 0)
end

local function strings()
  local text, sum = ("lorem ipsum (dolor) sit 12 amet; "):rep(200), 0
  for round = 1, 60 do
    local changed = text:gsub("(%a)(%a*)", function(first, rest) return rest:reverse() .. first:upper() .. round end)
    sum = digest(string.pack(">s4 d", changed:gsub("%b()", "%0%0"):sub(random(99)), round / 7), sum)
  end
  return sum
end

for _, mode in ipairs {"incremental", "generational"} do
  collectgarbage(mode)
  print(mode, trees(), rehashing(), coroutines(), compiler(), unwinding(), strings())
end
