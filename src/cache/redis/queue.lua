-- The work queue. KEYS: the stream, and the set of the specs that are in it.
-- ARGV: the operation, the worker's name, then the operation's own arguments.
local stream, queued, worker, group = KEYS[1], KEYS[2], ARGV[2], 'workers'
local operations = {}

-- Adds the specs that are not queued yet.
function operations.offer()
  if redis.call('EXISTS', stream) == 0 then
    redis.call('DEL', queued)
    redis.call('XGROUP', 'CREATE', stream, group, '0', 'MKSTREAM')
  end
  for i = 3, #ARGV do
    if redis.call('SADD', queued, ARGV[i]) == 1 then
      redis.call('XADD', stream, '*', 'key', ARGV[i])
    end
  end
  return {}
end

-- Takes specs whose worker has been silent for a whole lease, or else new ones.
function operations.claim()
  local lease, count = ARGV[3], ARGV[4]
  local cursor, messages = '0-0', nil
  repeat
    local reply = redis.call('XAUTOCLAIM', stream, group, worker, lease, cursor, 'COUNT', count)
    cursor, messages = reply[1], reply[2]
  until #messages > 0 or cursor == '0-0'
  if #messages == 0 then
    local reply = redis.call('XREADGROUP', 'GROUP', group, worker, 'COUNT', count, 'STREAMS', stream, '>')
    messages = reply and reply[1][2] or {}
  end
  local claims = {}
  for _, message in ipairs(messages) do
    table.insert(claims, {message[1], message[2][2]})
  end
  return claims
end

-- Sets how long those of the given messages that are still the worker's seem to have been idle:
-- 0 renews its lease, and a whole lease hands them back.
function operations.mark_idle()
  for i = 4, #ARGV do
    if #redis.call('XPENDING', stream, group, ARGV[i], ARGV[i], 1, worker) == 1 then
      redis.call('XCLAIM', stream, group, worker, 0, ARGV[i], 'IDLE', ARGV[3], 'JUSTID')
    end
  end
  return {}
end

-- Removes finished specs, given as pairs of message id and key. An empty queue leaves no trace.
function operations.finish()
  for i = 3, #ARGV, 2 do
    -- A worker that was taken for dead may be finishing a message that is long gone.
    if redis.call('XACK', stream, group, ARGV[i]) == 1 then
      redis.call('XDEL', stream, ARGV[i])
      redis.call('SREM', queued, ARGV[i + 1])
    end
  end
  if redis.call('XLEN', stream) == 0 then
    redis.call('DEL', stream, queued)
  end
  return {}
end

if ARGV[1] ~= 'offer' and redis.call('EXISTS', stream) == 0 then
  return {}
end
return operations[ARGV[1]]()
