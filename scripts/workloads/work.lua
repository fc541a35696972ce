-- Tables, strings, closures, coroutines, errors, metatables, the collector, the compiler and the libraries.
local function show(...) print(string.format(...)) end

local sieve, primes = {}, {}
for n = 2, 400 do
  if not sieve[n] then
    primes[#primes + 1] = n
    for multiple = n * n, 400, n do sieve[multiple] = true end
  end
end
table.sort(primes, function(a, b) return a % 10 < b % 10 or a % 10 == b % 10 and a > b end)
table.insert(primes, 3, -1); table.remove(primes, 7); table.move(primes, 1, 5, 3)
print(table.concat(primes, " ", 1, 20), select("#", table.unpack(primes)), table.pack(1, nil, 3).n)

local text, counts = ("the quick brown fox jumps over the lazy dog; "):rep(4), {}
for word in text:gmatch("%a+") do counts[word] = (counts[word] or 0) + 1 end
local words = {}
for word in pairs(counts) do words[#words + 1] = word end
table.sort(words)
for index, word in ipairs(words) do io.write(index, ":", word:upper():reverse(), "=", counts[word], " ") end
print(text:gsub("(%w+) (%w+)", "%2 %1", 3), text:find("l.zy"), ("f(a(b)c)d"):match("%b()"), text:match("%f[%w]j[^%s]-s()"))
show("%5.2f %q %x %-6s| %g %c %a", math.pi, "a\n\0b", 255, "left", 1e100, 65, 0.5)
print(string.unpack("<i4 z d s2 B", string.pack("<i4 z d s2 B", -7, "zero", 1.5, "counted", 200)))
print(utf8.char(955, 8364), utf8.len("aλ€"), utf8.offset("aλ€", 3), utf8.codepoint("λ"), ("abc"):byte(1, -1))
for position, code in utf8.codes("aλ") do print(position, code) end
print(7 // 2, -7 % 3, 7.5 // 2, 2 ^ 10, 1 << 62, ~5 & 0xff, 3 | 4 ~ 1, math.maxinteger + 1, "10" + 5, 1e308 * 10, 3 == 3.0, 1 < 1.5)
print(tonumber("0x1p4"), tonumber("z", 36), math.tointeger(3.0), math.fmod(-7, 3), math.floor(-0.5), math.max(1, 2.5), math.sqrt(2))
math.randomseed(42); print(math.random(100), math.random())

local Vector = {}
Vector.__index = Vector
local function vector(x, y) return setmetatable({x = x, y = y}, Vector) end
Vector.__add = function(a, b) return vector(a.x + b.x, a.y + b.y) end
Vector.__eq = function(a, b) return a.x == b.x end
Vector.__lt = function(a, b) return a.x < b.x end
Vector.__len = function() return 2 end
Vector.__call = function(self, scale) return self.x * scale end
Vector.__concat = function(a, b) return tostring(a) .. tostring(b) end
Vector.__tostring = function(self) return ("(%d, %d)"):format(self.x, self.y) end
Vector.__close = function(self) print("closed", self) end
do local sum <close> = vector(1, 2) + vector(3, 4); print(sum, #sum, sum(3), sum == vector(4, 0), sum < sum, sum .. "!") end

local function permutations(list, n)
  if n <= 1 then return coroutine.yield(table.concat(list)) end
  for i = 1, n do
    list[n], list[i] = list[i], list[n]; permutations(list, n - 1); list[n], list[i] = list[i], list[n]
  end
end
for order in coroutine.wrap(function() permutations({1, 2, 3, 4}, 4) end) do io.write(order, " ") end
local failing = coroutine.create(function(...) pcall(coroutine.yield, ...); error({code = 3}) end)
print(coroutine.resume(failing, 1, 2)); print(select(2, coroutine.resume(failing)).code, coroutine.status(failing), (coroutine.close(failing)))

for _, source in ipairs {"return 1 +", "return nil .. 'x'", "local t = {} return t.a.b", "goto nowhere", "return #5",
  "return 1 // 0", "return ('x'):rep({})", "for i = 1, 10, 0 do end", "return [==[long]==] .. '\\u{3bb}\\x41\\65'",
  "local n = 0 ::top:: n = n + 1 if n < 5 then goto top end repeat n = n - 2 until n < 0 while n < 9.5 do n = n + 1.5 end return n"} do
  local chunk, message = load(source, "=chunk")
  print(message or select(2, xpcall(chunk, function(problem) return "caught " .. problem end)))
end
local function depth(n) return n == 0 and 0 or 1 + depth(n - 1) end
print(depth(300), load(string.dump(function(a, ...) return a * 2.5, "s", ... end), "dumped", "b")(2, true))
print(debug.getinfo(depth, "S").linedefined, (debug.getupvalue(depth, 1)), debug.getlocal(depth, 1), #debug.traceback("here") > 0)
local lines = 0
debug.sethook(function() lines = lines + 1 end, "l"); depth(3); debug.sethook(); print(lines)

for _, mode in ipairs {"generational", "incremental"} do
  collectgarbage(mode)
  local weak, finalised = setmetatable({}, {__mode = "k"}), 0
  for n = 1, 300 do weak[setmetatable({n, tostring(n)}, {__gc = function() finalised = finalised + 1 end})] = {n} end
  collectgarbage(); collectgarbage()
  print(mode, next(weak), finalised)
end
local file = assert(io.open("lua.txt", "w+"))
file:write("first\n", 12, " ", 3.5, "\nrest"); file:seek("set"); print(file:read("l", "n", "n", 2, "a")); file:close()
for line in io.lines("lua.txt") do print(line) end
print(os.date("!%Y-%m-%d", 86400 * 365), os.remove("lua.txt"), (pcall(require, "missing")))
