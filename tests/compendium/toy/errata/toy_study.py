# %% [markdown]
# ### A misprint
# The paper's sum lacks a square.

# %%
study.table("misprint", table[["deviation"]] ** 2, "The squares.")
