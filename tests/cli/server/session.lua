-- What a user might do in test_cart.py. It prints what was seen.
local seen = {}
local module = vim.api.nvim_get_current_buf()

local function wait(what, condition)
  assert(vim.wait(60000, condition, 10), "waited in vain for " .. what)
end

local function first_line()
  return vim.api.nvim_buf_get_lines(module, 0, 1, true)[1]
end

local function go_to_argument()
  vim.api.nvim_set_current_buf(module)
  vim.api.nvim_win_set_cursor(0, { 1, (first_line():find("%(")) })
end

local function session()
  vim.api.nvim_buf_set_lines(module, 0, -1, true, { "def test_é𐐀(carts):", "    assert carts" })
  wait("a diagnostic", function() return #vim.diagnostic.get(module) > 0 end)
  local typed = vim.diagnostic.get(module)[1]
  seen.typed = { typed.code, first_line():sub(typed.col + 1, typed.end_col) }

  go_to_argument()
  vim.ui.select = function(actions, _, choose) choose(actions[1]) end
  vim.lsp.buf.code_action()
  wait("the fix", function() return #vim.diagnostic.get() == 0 end)
  seen.fixed = first_line()

  go_to_argument()
  vim.lsp.buf.definition()
  wait("the jump", function() return vim.api.nvim_get_current_buf() ~= module end)
  seen.definition = { vim.fn.expand("%:t"), vim.fn.line(".") }

  go_to_argument()
  vim.lsp.buf.rename("basket")
  wait("the rename", function() return first_line():find("basket") ~= nil end)
  vim.cmd("silent wall")

  vim.fn.writefile({ "def test_new(cart): ..." }, "test_new.py")
  local new = vim.fn.bufadd("test_new.py")
  wait("the new file", function() return #vim.diagnostic.get(new) > 0 end)
  seen["written elsewhere"] = vim.diagnostic.get(new)[1].code
end

local is_done, problem = pcall(session)
io.stdout:write(vim.json.encode(seen))
io.stderr:write(is_done and "" or tostring(problem))
vim.cmd(is_done and "qall!" or "cquit")
