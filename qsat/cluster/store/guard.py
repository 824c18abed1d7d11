"""The first lines of each script that adds to a job.

KEYS[1] is the set of active jobs, and ARGV[1] the job. ARGV[2] is empty, or the server's
run id: then all that the sender has heard from the server, and has sent to it, must still be there.
"""

GUARD = """
if redis.call('SISMEMBER', KEYS[1], ARGV[1]) == 0 then return end
if ARGV[2] ~= '' and not string.find(redis.call('INFO', 'server'), ARGV[2], 1, true) then return end
"""
